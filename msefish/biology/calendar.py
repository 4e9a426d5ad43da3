"""The former home of tables by date. Import from `msefish.core.parameters`."""

from msefish.core.parameters import MONTHS, Month, by_date, date_of, dated, in_force, month_number, timeline

__all__ = ["MONTHS", "Month", "by_date", "date_of", "dated", "in_force", "month_number", "timeline"]
