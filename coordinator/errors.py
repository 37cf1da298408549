from protocol.errors import InputError as InputError
from protocol.errors import RunFailure as RunFailure
