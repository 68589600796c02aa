"""Why a request is turned down. The API and the pages each word these in their own form."""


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
