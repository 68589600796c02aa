"""What an operator may ask for. A command's type is its class's name in snake case."""

from handlers.commands.accidents import *  # noqa: F403
from handlers.commands.administration import *  # noqa: F403
from handlers.commands.base import *  # noqa: F403
from handlers.commands.collateral import *  # noqa: F403
from handlers.commands.desk import *  # noqa: F403
from handlers.commands.electronic import *  # noqa: F403
from handlers.commands.settlement import *  # noqa: F403
from handlers.commands.trades import *  # noqa: F403
from handlers.commands.wire import *  # noqa: F403
