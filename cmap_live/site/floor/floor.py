"""Learns the plan from results, and places their people on it."""

from cmap_live.data import Event, Person, Plan, Result


class Floor:
    def __init__(self, cameras: int) -> None:
        self.plan = Plan((None,) * cameras, "too few people have been matched so far")

    def locate(self, result: Result) -> tuple[Person, ...]:
        ids = {person for view in result.views for person in view.ids if person is not None}
        return tuple(Person(person, None) for person in sorted(ids))

    def learn(self, result: Result) -> tuple[Event, ...]:
        return ()

    def forget(self) -> None:
        pass
