"""From SBML as it is saved to the plain core that libsbml accepts."""

import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from ssr_core.errors import InputError
from ssr_core.model.sbml.library import ANNOTATED_KEYS, DAMAGED, NAMESPACE, ORIGINALS

_DEEPEST = 200  # of elements: libsbml recurses, and would crash on far more
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d/(\w+)/")
_NO_DYNAMICS = {"layout", "render", "groups"}
_HARMLESS_UNLESS_USED = {"comp", "qual", "multi", "distrib", "arrays", "spatial"}
# Level 3 requires these. Files that lack them mean what level 2 did.
_DEFAULTS = {
    "compartment": {"constant": "true"},
    "species": {
        "hasOnlySubstanceUnits": "false",
        "boundaryCondition": "false",
        "constant": "false",
    },
    "parameter": {"constant": "true"},
    "reaction": {"reversible": "true", "fast": "false"},
    "speciesReference": {"stoichiometry": "1", "constant": "true"},
    "event": {"useValuesFromTriggerTime": "true"},
    "trigger": {"initialValue": "true", "persistent": "true"},
}


class Core(NamedTuple):
    """A file's XML without its extras, our own annotation, and what had to be assumed."""

    xml: str
    annotation: dict[str, Any]
    warnings: tuple[str, ...]


def core_of(text: str) -> Core:
    root = _parse(text)
    annotation = _our_annotation(root)
    _remove_remarks(root)
    _remove_packages(root)
    _remove_leftovers(root)
    warnings: tuple[str, ...] = ()
    if assumed := ", ".join(dict.fromkeys(_fill_defaults(root))):
        warnings = (
            f"The file lacks attributes that SBML level 3 requires, so ssr took {assumed}. "
            "Check that this is what you mean, and add them to the file.",
        )
    return Core(root.toxml(), annotation, warnings)


def _parse(text: str) -> minidom.Element:
    """Refuse XML that could harm a parser."""
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise InputError("SBML has no DOCTYPE. Remove it.")
    try:
        root = minidom.parseString(text).documentElement
    except ExpatError as error:
        raise InputError(f"not valid XML: {error}.") from None
    if root is None or root.localName != "sbml":
        raise InputError("it is XML, but not SBML. Export the model as SBML.")
    generation = [root]
    for _ in range(_DEEPEST):
        generation = [child for parent in generation for child in _children(parent)]
    if generation:
        raise InputError(f"it is nested more than {_DEEPEST} deep. Flatten it.")
    return root


def _children(parent: minidom.Element) -> list[minidom.Element]:
    return [child for child in parent.childNodes if isinstance(child, minidom.Element)]


def _elements(root: minidom.Element) -> list[minidom.Element]:
    return [root, *root.getElementsByTagName("*")]


def _remove(element: minidom.Element) -> None:
    if isinstance(element.parentNode, minidom.Element):
        element.parentNode.removeChild(element)


def _our_annotation(root: minidom.Element) -> dict[str, Any]:
    ours = "{}"
    for element in root.getElementsByTagNameNS(NAMESPACE, "model"):
        texts = (node.data for node in element.childNodes if isinstance(node, minidom.Text))
        ours = "".join(texts) or "{}"
    with contextlib.suppress(ValueError, TypeError, RecursionError):
        if set(keys := dict(json.loads(ours))) <= {*ANNOTATED_KEYS, ORIGINALS}:
            return keys
    raise InputError(DAMAGED)


def _remove_remarks(root: minidom.Element) -> None:
    for element in _elements(root):
        if element.localName in ("notes", "annotation"):
            _remove(element)


def _remove_leftovers(root: minidom.Element) -> None:
    """Remove empty lists and fast="false", which mean nothing but are invalid in some versions."""
    for element in _elements(root):
        if element.localName.startswith("listOf") and not _children(element):
            _remove(element)
        if element.getAttribute("fast") == "false" and not _requires_fast(root):
            element.removeAttribute("fast")


def _requires_fast(root: minidom.Element) -> bool:
    return (root.getAttribute("level"), root.getAttribute("version")) == ("3", "1")


def _remove_packages(root: minidom.Element) -> None:
    """Refuse a package that may change the dynamics."""
    required = {
        namespace: value.strip() in ("true", "1")
        for (namespace, name), value in root.attributes.itemsNS()
        if namespace and name == "required"
    }
    for element in _elements(root):
        for node in (element, *element.attributes.values()):
            is_declaration = node.prefix == "xmlns"
            namespace = str(node.nodeValue if is_declaration else node.namespaceURI)
            match = _PACKAGE.match(namespace)
            package = match[1] if match else namespace
            if not (match or namespace in required) or package == "l3v2extendedmath":
                continue
            if package in _HARMLESS_UNLESS_USED:
                is_port = element.localName in ("listOfPorts", "port")  # which only names a part
                matters = not (is_declaration or element is root or is_port)
            else:
                matters = package not in _NO_DYNAMICS and required.get(namespace, False)
            if matters:
                raise InputError(
                    f"ssr does not support the package {package}. Rewrite the model without."
                )
            if isinstance(node, minidom.Attr):
                element.removeAttributeNode(node)
            else:
                _remove(element)


def _fill_defaults(root: minidom.Element) -> Iterator[str]:
    """Add each attribute that is missing, and say so."""
    for element in _elements(root) if root.getAttribute("level") == "3" else []:
        for name, value in _DEFAULTS.get(element.localName, {}).items():
            abolished = name == "fast" and not _requires_fast(root)
            if not (abolished or element.hasAttribute(name)):
                element.setAttribute(name, value)
                article = "an" if element.localName == "event" else "a"
                yield f'{name}="{value}" for {article} {element.localName}'
