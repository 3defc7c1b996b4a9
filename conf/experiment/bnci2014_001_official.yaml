# @package _global_
# bciciv2a_official on MOABB's copy of the data, which names its sessions differently. Needs the moabb extra.
defaults:
  - bciciv2a_official
  - override /data: bnci2014_001

protocol:
  test: {session: [1test]}
out: outputs/bnci2014_001_official
