from tests.gateway.service.live.conftest import net

__all__ = ["net"]
