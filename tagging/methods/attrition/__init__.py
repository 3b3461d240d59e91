"""Two or more tag types compared by the tag-attrition model."""
