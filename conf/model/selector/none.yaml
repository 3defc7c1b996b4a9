# @package model
# Every feature that is not constant.
selector: null  # no selector is fitted
