"""Survival and mortality from a recovery matrix, by Brownie's, Hoenig's and Jiang's models."""

from tagging.chapter.study import Study
from tagging.methods.tag_return.options import Options

STUDY = Study(
    title="Survival and mortality from tag returns",
    sources=("striped-bass-jiang.rda",),
    options=Options,
    headline=(
        "all/*/laplace/[FMS]/",
        "all/*/laplace/M/*-*",
        "all/*/joint/[FMS]/",
        "all/F(t)M/mle/M/*",
        "all/Sf/mle/S/*",
    ),
    question="What share of the fish survives a year, and how much is lost to fishing?",
    records="striped bass",
)
