"""The frozen protocol: arms, covariates, endpoints, and how values become features and scores."""

from rits.design.covariates import Category, Covariate, Covariates, Number
from rits.design.endpoints import ENDPOINTS, Endpoint, EndpointName
from rits.design.protocol import Design, load_design, parse_design

__all__ = [
    "ENDPOINTS",
    "Category",
    "Covariate",
    "Covariates",
    "Design",
    "Endpoint",
    "EndpointName",
    "Number",
    "load_design",
    "parse_design",
]
