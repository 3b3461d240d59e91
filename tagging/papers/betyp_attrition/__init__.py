"""Two or more tag types compared by the tag-attrition model (Gaertner and Hallier)."""

from tagging.chapter.study import Study
from tagging.methods.attrition.options import Options

STUDY = Study(
    title="Tag types and attrition",
    paper="Gaertner and Hallier",
    sources=("iccat-releases.RData", "iccat-recoveries.RData"),
    options=Options,
    headline=("*/like with like/*/*/*", "*/free-F/mle/*/*", "*/*/mle/total_attrition/*"),
    question="Does the large-headed Betyp tag harm bigeye, and how fast do they die naturally?",
)
