"""Any input gives a case, or one sentence."""

import json
import math

from femshell.io.case import read_case
from femshell.runtime.errors import InputError
from femshell.shell.outline import sampled


def assert_case_or_refusal(source):
    try:
        case = read_case(source)
    except InputError as error:
        assert str(error).endswith((".", "?"))
        assert "\n" not in str(error)
    else:
        assert all(map(math.isfinite, (value for field in sampled(case.meridian, 20) for value in field)))
        assert json.loads(json.dumps(case.description, allow_nan=False)) == case.description
