# @package _global_
# bciciv2b_official on MOABB's copy of the data, which names its sessions differently. Needs the moabb extra.
defaults:
  - bciciv2b_official
  - override /data: bnci2014_004

protocol:
  test: {session: [3test, 4test]}
out: outputs/bnci2014_004_official
