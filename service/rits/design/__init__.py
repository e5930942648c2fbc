"""The frozen protocol: arms, covariates, endpoints, and how values become features and scores."""

from rits.design.covariates import Category, Covariate, Covariates, Number
from rits.design.endpoint_types import ENDPOINT_TYPES
from rits.design.endpoints import ENDPOINTS, Assessment, Endpoint, EndpointName, EndpointType
from rits.design.protocol import Design, load_design, parse_design
from rits.design.shapes import Shape
from rits.design.visits import Visit

__all__ = [
    "ENDPOINTS",
    "ENDPOINT_TYPES",
    "Assessment",
    "Category",
    "Covariate",
    "Covariates",
    "Design",
    "Endpoint",
    "EndpointName",
    "EndpointType",
    "Number",
    "Shape",
    "Visit",
    "load_design",
    "parse_design",
]
