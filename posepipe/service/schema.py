"""The requests and answers, as OpenAPI describes them."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from posepipe.service.fields import FIELDS

Vector = Annotated[list[float], Field(min_length=3, max_length=3)]


class Pose(BaseModel):
    """With `rotation`, the numbers of that notation are there too, under its name."""

    R: list[Vector] = Field(min_length=3, max_length=3, description="By rows")
    t: Vector = Field(description="In the unit of the depth and the mesh")


class Grasp(Pose):
    """The gripper's pose, in the camera's frame."""

    name: str
    clearance: float = Field(gt=0, description="What it keeps from all else on its way in, in the unit of t")
    world: Pose | None = Field(None, description="Its pose in the world, if the camera's place there is known")


class Detection(Pose):
    """One instance: from the mesh file's frame to the camera's."""

    object: str
    score: float = Field(ge=0, le=1, description="The chance that the pose is right")
    visible: float = Field(ge=0, le=1, description="The share of the silhouette that nothing hides")
    error: float = Field(ge=0, description="The expected RMS displacement of the surface, in the unit of t")
    ambiguous: bool = Field(description="Whether a distinct pose fits about as well")
    under: list[int] = Field(description="The indices, from 0, of the detections that lie on it")
    under_undecided: list[int] = Field(description="Those of the undecided instances that do")
    world: Pose | None = Field(None, description="The pose in the world, if the camera's place there is known")
    grasps: list[Grasp] | None = Field(None, description="With a gripper, those that are free, best first")


class Undecided(BaseModel):
    """An instance that is surely there, though none of its poses reaches the minimum score."""

    object: str
    presence: float = Field(ge=0, le=1, description="The chance that an instance is there")
    poses: list[Detection] = Field(min_length=1, max_length=8, description="Best first")
    axis: Vector | None = Field(description="A direction in the mesh's frame, if any turn about it fits")
    symmetry: str | None = Field(description="What to declare if the detail that tells the poses apart does not matter")
    grasps: list[Grasp] | None = Field(None, description="With a gripper, the free ones that hold for all its poses")


class Document(BaseModel):
    """What `posepipe detect --json` prints."""

    format: int
    detections: list[Detection]
    undecided: list[Undecided]
    timings: dict[str, float] = Field(description="Seconds by stage")
    reasons: dict[str, str] = Field(description="For each part with no detection, why")


class Health(BaseModel):
    status: Literal["starting", "ready"]
    version: str


class Problem(BaseModel):
    error: str


REFUSALS: dict[int | str, dict[str, Any]] = {
    status: {"model": Problem, "description": meaning}
    for status, meaning in {
        400: "Bad input",
        401: "The token is missing or wrong",
        403: "The call came from another site's page",
        408: "The upload was too slow",
        413: "An upload is over its limit",
        415: "The request is not a multipart form",
        503: "Starting, or the queue is full",
    }.items()
}


def request_body() -> dict[str, Any]:
    properties = {
        name: {"type": "string", "description": field.meaning} | ({"format": "binary"} if field.most_bytes else {})
        for name, field in FIELDS.items()
    }
    schema = {"type": "object", "required": ["depth"], "properties": properties, "additionalProperties": False}
    return {"required": True, "content": {"multipart/form-data": {"schema": schema}}}
