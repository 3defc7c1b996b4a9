# The accuracy of model=erp_forecaster for each channel and window, with some forecasts.
_target_: mibci.report.sections.forecasts.sections
order: 20
