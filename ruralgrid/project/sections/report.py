"""The settings of `[report]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from ruralgrid.project.fields import Section, money, setting


class ReportSettings(Section):
    tariff: float | None = money(None, "What customers pay, for the return and payback.", "a kWh", ge=0, le=1e12)
    tariffs: dict[str, Annotated[float, Field(ge=0, le=1e12, strict=True)]] = money(
        {}, "The tariff of each kind of customer that has its own, such as `{shop = 0.7}`.", "a kWh", max_length=100
    )
    grant_share: float = setting(0.0, "Grant, of the grids' capital.", "share", ge=0, le=1)
    connection_grant: float = money(0.0, "Further grant.", "a connection", ge=0, le=1e12)
    language: Literal["en", "fr", "es", "pt"] = setting(
        "en", "Language of the map, the report, the workbooks and the page: English, French, Spanish or Portuguese."
    )
    credits: str = setting("", "Credit for the site's data, shown on the map.", max_length=500)
    imagery_url: str | None = setting(
        None, "Tiles with `{z}`, `{x}` and `{y}`, which the map offers as a layer and loads only when asked."
    )
    imagery_credit: str = setting("", "Credit for those tiles.", max_length=500)

    @model_validator(mode="after")
    def _has_a_general_tariff(self) -> Self:
        if self.tariffs and self.tariff is None:
            raise ValueError("has tariffs, so it needs a tariff too, for every other kind of customer")
        return self

    @field_validator("imagery_url")
    @classmethod
    def _is_tile_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        rest = url.replace("{-y}", "{y}")
        complete = all(mark in rest for mark in ("{z}", "{x}", "{y}"))
        for mark in "zxysr":
            rest = rest.replace(f"{{{mark}}}", "")
        if not url.startswith(("https://", "http://")) or not complete or "{" in rest:
            raise ValueError("must start with https:// and hold {z}, {x} and {y}, with any access key written out")
        return url
