"""Planning a tagging study."""

from tagging.chapter.study import Study
from tagging.methods.design.options import Options

STUDY = Study(
    title="Planning a study",
    options=Options,
    headline=("*/plan/*/fish/", "*/plan/*/cost/", "*/plan/*/cv_M/", "*/plan/*/cv_F/"),
    question="How many fish should be tagged, with which tags, and for how many years?",
    without_data="**No data.** Every figure is an expectation under assumed rates and costs.",
)
