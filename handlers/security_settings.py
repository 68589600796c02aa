"""The configuration's [security] keys."""

from handlers.values import Form


class SecuritySettings(Form):
    pass
