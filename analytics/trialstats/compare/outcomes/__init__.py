"""Binary, continuous and ordinal outcomes, compared with strata and covariates."""
