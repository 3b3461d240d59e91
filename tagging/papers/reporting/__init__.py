"""The reporting rate, on simulated reward tags and seeding trials."""

from tagging.chapter.study import Study
from tagging.methods.reporting.options import Options

STUDY = Study(
    title="Reporting rates from rewards and tag seeding",
    options=Options,
    headline=("*/binomial/mle/reporting/*", "*/beta-binomial/*/reporting/*"),
    question="What share of the recaptured tags is reported?",
)
