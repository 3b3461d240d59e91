"""The number of sunfish in a lake, from Gerking's marks and recaptures."""

from tagging.chapter.study import Study
from tagging.methods.abundance.options import Options

STUDY = Study(
    title="Abundance from marks and recaptures",
    sources=("sunfish-gerking.rda",),
    options=Options,
    headline=("*/hypergeometric/*/N/*", "*/seasonal-chapman/*/N/*"),
    question="How many fish are there?",
    records="sunfish",
)
