"""Size limits, checked before anything large is built."""

from hiro_core.model.errors import InputError

MAX_VARIABLES = 1_000_000
MAX_COSTS = 10_000_000
MAX_FILE_BYTES = 512 * 2**20
MAX_MASTER_ENTRIES = 20_000_000


def check_size(variables: int, scenarios: int) -> None:
    """Refuse a table of costs that is too large, before it is built.

    Args:
        variables: The number of columns. The limit is a million.
        scenarios: The number of rows. The limit is ten million costs in all.

    Raises:
        InputError: It is over either limit.
    """
    if variables > MAX_VARIABLES or variables * scenarios > MAX_COSTS:
        raise InputError(
            f"{scenarios:,} scenarios of {variables:,} costs would not fit in memory; "
            f"the limits are {MAX_VARIABLES:,} costs a scenario and {MAX_COSTS:,} in all"
        )
