"""Size limits, checked before anything large is built."""

from hiro_core.model.errors import InputError

MOST_VARIABLES = 1_000_000
MOST_COSTS = 10_000_000
MOST_FILE_BYTES = 512 * 2**20
MOST_MASTER_ENTRIES = 20_000_000


def check_size(variables: int, scenarios: int) -> None:
    """Refuse a table of costs that is too large, before it is built.

    Args:
        variables: Its columns. The limit is a million.
        scenarios: Its rows. The limit is ten million costs in all.

    Raises:
        InputError: It is over either limit.
    """
    if variables > MOST_VARIABLES or variables * scenarios > MOST_COSTS:
        raise InputError(
            f"{scenarios:,} scenarios of {variables:,} costs would not fit in memory; "
            f"the limits are {MOST_VARIABLES:,} costs a scenario and {MOST_COSTS:,} in all"
        )
