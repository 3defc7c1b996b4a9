# @package model
# mRMR with the scheme fixed, also under tuning.
defaults:
  - mrmr
  - _self_

scheme: MID
search:
  scheme: null
