from ssr_core.workflow import RULES


# The rules come with the package, so that an upgrade brings its own.
include: RULES


rule all:
    input:
        USUAL,


rule everything:
    input:
        EVERYTHING,
