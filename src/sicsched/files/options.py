"""What users can say about a table when it does not speak for itself. Each field is a flag."""

from dataclasses import dataclass

from sicsched.core import validate

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True, kw_only=True)
class Layout:
    """How a table is laid out. Each is detected when it is left out.

    Attributes:
        separator: The character between cells, or tab, or space.
        decimal: The decimal mark: point or comma.
        encoding: The text encoding, such as cp1251 or gbk.
        header_line: The line that names the columns, or 0 for none.
        sheet: The sheet of a workbook: a name, or a number from 1.
    """

    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_line: int | None = None
    sheet: str | None = None

    @property
    def decimal_mark(self) -> str | None:
        """The character that `decimal` stands for."""
        if self.decimal is None:
            return None
        return _MARKS[validate.choice("--decimal", self.decimal.lower(), tuple(_MARKS))]


@dataclass(frozen=True, kw_only=True)
class Measured(Layout):
    """Which cells of a table are received powers.

    Attributes:
        power_column: A name, a number from 1, or a pattern such as 'RSSI_*'. May be repeated.
        unit: dbm, dbw, mw or w; or db or linear, for ratios to the noise.
        missing: A value that stands for "not heard", besides empty cells and N/A. May be repeated.
        where: COLUMN=VALUE keeps the matching rows. May be repeated.
    """

    power_column: tuple[str, ...] = ()
    unit: str | None = None
    missing: tuple[str, ...] = ()
    where: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ByUser(Measured):
    """Whose powers they are. Several power columns are one user each.

    Attributes:
        user_column: The column that names the user. Without it each row is a user, or each of several files.
    """

    user_column: str | None = None


@dataclass(frozen=True, kw_only=True)
class OverTime(ByUser):
    """When they were measured.

    Attributes:
        time_column: The column of times: numbers, or dates.
        frame_length: Pool the readings of this span into one frame, in the time column's unit, or in
            seconds for dates.
    """

    time_column: str | None = None
    frame_length: float | None = None


@dataclass(frozen=True, kw_only=True)
class ByLink(Measured):
    """Between which nodes they were measured.

    Attributes:
        tx_column: In a list of links, the column that names the sender.
        rx_column: In a list of links, the column that names the receiver.
    """

    tx_column: str | None = None
    rx_column: str | None = None
