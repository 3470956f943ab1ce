format: jb-book
root: book/index
parts:
  - caption: Instantaneous CSI
    numbered: 1
    chapters:
      - file: book/secrecy
      - file: book/information
      - file: book/gsvd
      - file: book/gsvd-loss
      - file: book/pg-gsvd
      - file: book/saturation
      - file: book/results
      - file: book/project-pairing
  - caption: Statistical CSI
    numbered: 1
    chapters:
      - file: book/channels
      - file: book/bounds
      - file: book/statistical
      - file: book/artificial-noise
      - file: book/results-fading
      - file: book/project-samples
  - caption: Beyond the paper
    numbered: 1
    chapters:
      - file: book/ceiling
      - file: book/regularized
      - file: book/real-mixing
      - file: book/loading
      - file: book/comparing
      - file: book/project-precoder
  - caption: Imperfect CSI, coding and hardware
    numbered: 1
    chapters:
      - file: book/uncertainty
      - file: book/knowledge
      - file: book/joint-noise
      - file: book/message
      - file: book/real-channels
      - file: book/radio
      - file: book/choosing
      - file: book/project-budget
  - caption: Recipes
    numbered: 1
    chapters:
      - file: book/recipe-positions
      - file: book/recipe-zone
      - file: book/recipe-baselines
      - file: book/recipe-outage
      - file: book/recipe-ofdm
      - file: book/recipe-power
      - file: book/recipe-two-users
      - file: book/recipe-hybrid
      - file: book/recipe-surface
      - file: book/recipe-sensing
      - file: book/recipe-binary-code
      - file: book/recipe-capture
  - caption: Notebooks to work in
    numbered: 1
    chapters:
      - file: notebooks/your-channel
      - file: notebooks/your-precoder
      - file: notebooks/explorer
      - file: notebooks/sweeps
      - file: book/yardstick
      - file: notebooks/training
  - caption: Appendices
    chapters:
      - file: book/proof-gradient
      - file: book/dense
      - file: book/proof-bounds
      - file: book/proof-leakage
      - file: book/polar
      - file: book/numerics
      - file: notebooks/benchmarks
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/notation
      - file: book/errata
      - file: book/paper-map
      - file: book/paper-figures
      - file: book/standalone
      - file: book/api
        sections:
          - file: book/api/links
          - file: book/api/designs
          - file: book/api/sending-bits
          - file: book/api/ceilings
          - file: book/api/building-blocks
          - file: book/api/sweeps
          - file: book/api/files
          - file: book/api/channel-models
          - file: book/api/plotting
      - file: book/files
      - file: book/limits
      - file: book/contributing
      - file: book/cite
      - file: book/references
