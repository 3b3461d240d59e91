format: jb-book
root: index
parts:
  - caption: Analyses
    chapters:
      - file: chapters/betyp-attrition
      - file: chapters/multispecies
      - file: chapters/brownie-petersen
      - file: chapters/shedding
      - file: chapters/sintag
      - file: chapters/tag-return
  - caption: Across the studies
    chapters:
      - file: synthesis
      - file: calibration
      - file: status
      - file: references
  - caption: Manual
    chapters:
      - file: manual/install
      - file: manual/walk-through
      - file: manual/commands
      - file: manual/inputs/tables
        sections:
          - file: manual/inputs/fish
          - file: manual/inputs/commissions
          - file: manual/inputs/double-tags
          - file: manual/inputs/counts
          - file: manual/inputs/recovery-matrix
          - file: manual/inputs/brownie-petersen
          - file: manual/inputs/ss3
          - file: manual/inputs/mark
          - file: manual/inputs/mfcl
      - file: manual/parameters
      - file: manual/outputs
      - file: manual/benchmarks
      - file: manual/api
      - file: manual/code
