"""What `--sample` writes. Every name and figure is invented."""

DEFAULT = {
    "losses": """\
member,participant,broker,client,loss
M1,P1,N1,Ana,900000000
""",
    "resources": """\
member,participant,broker,client,kind,amount,free,consent,required
M1,P1,N1,Ana,collateral,120000000,,,
M2,P2,,Ana,collateral,30000000,10000000,yes,
M1,P1,N1,Bruno,collateral,80000000,,,
M1,P1,N1,,collateral,5000000,,,
M1,P1,,,collateral,40000000,,,
M1,P1,,,guarantor,15000000,,,
M1,P1,,,fund,10000000,,,
M1,,,,collateral,50000000,,,
M1,,,,fund,20000000,,,
M2,P2,,,fund,10000000,,,
M2,,,,fund,25000000,,,20000000
M3,,,,fund,30000000,,,
,,,,fund,600000000,,,
,,,,dedicated,300000000,,,
""",
    "balances": """\
member,participant,broker,client,balance
M1,P1,N1,Ana,-700000000
M1,P1,N1,Bruno,-100000000
""",
}

FUND = {
    "contributions": """\
member,participant,required,balance,since
,,600000000,600000000,
M1,,20000000,0,
M2,,20000000,5000000,
M2,P2,10000000,2500000,
M3,,30000000,,
M3,,36000000,7500000,2026-10-13
""",
    "payments": """\
member,participant,date,amount,execution
M2,,2026-10-05,50000000,
M2,,2026-10-19,25000000,October
M3,,2026-10-19,45000000,October
""",
}

COVER = {
    "accounts": """\
account,member,participant
A1,M1,P1
A2,M1,P1
A3,M2,P2
A4,M3,P3
""",
    "losses": """\
account,scenario,loss,loss_without_collateral
A1,crash,500000000,900000000
A2,crash,100000000,300000000
A3,crash,350000000,700000000
A4,crash,0,50000000
A1,rally,0,0
A2,rally,20000000,200000000
A3,rally,0,0
A4,rally,400000000,800000000
""",
    "resources": """\
member,participant,kind,amount
M1,P1,collateral,40000000
M1,P1,fund,10000000
M1,,fund,20000000
M2,,fund,20000000
M3,,fund,30000000
,,fund,600000000
,,dedicated,300000000
""",
    "lines": """\
provider,amount
FILCB,680000000
B3,300000000
Banco Um,500000000
Banco Quatro,1000000000
""",
    "groups": """\
name,group
Banco Um,M1
""",
}

COLLATERAL = {
    "assets": """\
asset,kind,price,stressed_price,issuer,rediscountable,on_list,limit,matures_on,indexer,redeemable
BRL,brl,,,,,,,,,
LTN29,federal_bond,750.00,700.00,,yes,,,,,
ACME3,share,40.00,28.00,Acme,,yes,50000,,,
CDB-UM,cdb,1100.00,,Banco Um,,,,2027-10-20,DI,yes
""",
    "accounts": """\
account,holder,role,member,participant,required,balance
1001,Ana,client,M1,P1,2000000,-100000
1002,Acme,client,M1,P1,900000,0
2001,P1,participant,M1,,500000,0
""",
    "deposits": """\
account,asset,quantity,deposited_on,deposited_at
1001,LTN29,1000,2026-09-01,
1001,ACME3,60000,2026-09-01,
1001,CDB-UM,500,2026-09-01,
1002,ACME3,10000,2026-10-20,09:30
1002,CDB-UM,3000,2026-10-20,09:45
1002,BRL,600000,2026-10-20,11:00
2001,BRL,800000,2026-09-01,
""",
    "holders": """\
holder,issue_limit
Banco Um,10000000
""",
    "haircuts": """\
days,haircut
365,2%
1826,5%
""",
    "parameters": """\
name,value
max_issue_limit,500000000
depositor_share,25%
linked_share,10%
liquidity_available,1000000000
""",
}
