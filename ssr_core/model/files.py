"""Loading a model: a built-in one, or a file in YAML or SBML."""

import dataclasses
import functools
import json
import os
from pathlib import Path

from ssr_core.documents import Document, parse_document, read_document, read_text
from ssr_core.errors import InputError, unknown_name
from ssr_core.model import built_in
from ssr_core.model.network import Model
from ssr_core.model.sbml.reading import is_sbml, read_sbml
from ssr_core.model.schema import build_model


def load_model(source: str | os.PathLike[str] | Model = built_in.DEFAULT) -> Model:
    """The built-in model of that name, or the model in that YAML or SBML file."""
    if isinstance(source, Model):
        return source
    if isinstance(source, str) and source in built_in.PATHS:
        cached = _built_in(source)
        return dataclasses.replace(cached, parameters=dict(cached.parameters))  # the caller's own
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"cannot use {source!r} as a model. Give a built-in name or a path.")
    if not Path(source).exists():
        problem = unknown_name("model", os.fspath(source), built_in.PATHS)
        raise InputError(f"{problem} Or give the path of a model file.")
    text, place = read_text(Path(source)), os.fspath(source)
    if not is_sbml(text):
        return build_model(parse_document(text, place))
    document = Document({}, {(): place})
    with document.blaming():
        document.data = read_sbml(text)
    return build_model(document)


@functools.cache
def _built_in(name: str) -> Model:
    return build_model(read_document(built_in.PATHS[name]))


@functools.cache
def rebuild_model(definition: str) -> Model:
    """The model whose `definition` this is."""
    return build_model(Document(json.loads(definition)))
