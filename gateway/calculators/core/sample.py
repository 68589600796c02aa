"""A small input folder with invented prices, which uses all three modules."""

_TABLES = {
    "instruments": """\
instrument,kind,multiplier,price,expiry,daily_limit,underlying,right,strike,volatility,rate,\
liquidity_group
DOL,future,50,5400,40,150,,,,,,
DOL-C5800,option,50,,40,,DOL,call,5800,0.16,0.10,
SHARE,equity,1,30,,,,,,,,shares
SHARE-P22,equity_option,1,,30,,SHARE,put,22,0.35,0.10,
BOND,government_bond,1,15000,,,,,,,,
BRL,cash,1,1,,,,,,,,
""",
    "positions": """\
account,instrument,quantity,contract,day,trade_price,recallable
hedger,DOL,200,,,,
hedger,DOL-C5800,-100,,,,
investor,SHARE,20000,spot,2,30.10,
investor,SHARE,5000,borrow,30,,yes
investor,SHARE-P22,-50000,,,,
desk,DOL,20,,,,
desk,DOL,-15,,,,
retail-1,SHARE,3000,spot,1,29.80,
retail-2,SHARE,-4000,spot,2,30.05,
retail-3,SHARE,1000,spot,2,30.20,
""",
    "collateral": """\
account,instrument,quantity
hedger,BOND,150
investor,BRL,250000
desk,BOND,20
""",
    "accounts": """\
account,participant,mode
hedger,broker,client
investor,broker,client
desk,broker,unallocated
retail-1,broker,participant
retail-2,broker,participant
retail-3,broker,participant
""",
    "participants": "participant,limit,worst_clients\nbroker,2000000,2\n",
    "parameters": """\
parameter,value
liquidity_resource,400000
participant_liquidity_resource,100000
minimum_delta,0.1
""",
}
_PRICES = {"DOL": 5400, "SHARE": 30, "BOND": 15000}
# Each price's move on day 1. Moves grow with the root of time.
_MOVES = {
    "calm": (0.002, -0.003, 0.0004),
    "dollar-up": (0.04, -0.06, -0.002),
    "dollar-down": (-0.035, 0.05, 0.0005),
    "all-down": (-0.02, -0.08, -0.004),
}


def sample_files() -> dict[str, str]:
    rows = (
        f"{scenario},{day},{name},{price * (1 + move * day**0.5):.2f}\n"
        for scenario, moves in _MOVES.items()
        for day in range(1, 11)
        for (name, price), move in zip(_PRICES.items(), moves, strict=True)
    )
    return _TABLES | {"scenarios": "scenario,day,instrument,price\n" + "".join(rows)}
