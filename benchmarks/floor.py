"""The floor: a bare FastAPI route that commits one row, with the service's database settings."""

import sys

import uvicorn
from fastapi import FastAPI, Response
from pydantic import BaseModel
from sqlalchemy import Column, Integer, MetaData, Table, Text, insert

from rits.store.database import Database

rows = Table("floor", MetaData(), Column("id", Integer, primary_key=True), Column("name", Text))
add_row = insert(rows)
engine = Database().new_engine()
app = FastAPI()


class Body(BaseModel):
    participant_id: str


@app.post("/floor")
def floor(body: Body):
    with engine.begin() as connection:
        connection.execute(add_row, {"name": body.participant_id})
    return Response('{"ok":true}', media_type="application/json")


@app.get("/health")
def health():
    return {}


if __name__ == "__main__":
    rows.create(engine, checkfirst=True)
    uvicorn.run(app, port=int(sys.argv[-1]), access_log=False, timeout_keep_alive=75)
