"""Learners on rows of lags and covariates: ridge, networks and the LS-SVM."""
