"""Results that an SDK saved are untrusted: whatever fails in reading one is called damage."""

import contextlib
import zlib
from collections.abc import Iterator

from ..._errors import InputError, show


@contextlib.contextmanager
def reading_saved(sdk: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, zlib.error) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else show(str(error))
        raise InputError(f"The saved {sdk} result is damaged: {reason}.") from None
