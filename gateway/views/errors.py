"""Why a request is turned down, with its HTTP status."""


class Refused(Exception):
    status = 400


class Forbidden(Refused):
    status = 403


class NotFound(Refused):
    status = 404


class TooLarge(Refused):
    status = 413


class Invalid(Refused):
    status = 422
