"""A whole programme from one file, shown on the Atlantic tropical tunas."""

from tagging.chapter.study import Study
from tagging.methods.programme.options import Options

STUDY = Study(
    title="A whole programme from one file",
    sources=("aottp-releases.RData", "aottp-recoveries.RData"),
    options=Options,
    headline=("*/*/joint/M/", "*/*/joint/F/", "*/*/joint/Z/"),
    question="What can one file of tags tell of growth, shedding, reporting and mortality?",
    records="Atlantic tunas in one year",
)
