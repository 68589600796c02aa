"""The Portuguese for headings, tables and keywords, and the words that give a side."""

import re
import unicodedata


def folded(name: str) -> str:
    """A heading or keyword without its letter case, accents, spaces and punctuation."""
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", name[:200]).lower())


def _glossary(text: str) -> dict[str, tuple[str, ...]]:
    entries = (line.split(":") for line in text.strip().splitlines())
    return {name: tuple(map(folded, words.split(","))) for name, words in entries}


HEADINGS = _glossary("""
account: conta, código da conta, número da conta, cód conta
account_type: tipo de conta, tipo da conta, tipo conta
additional_margin: margem adicional
agent: agente, banco
allocated_risk: risco alocado
amount: valor, montante
as_of: data-base, data de referência, data
asset: ativo, código do ativo, papel
balance: saldo
barrier: barreira
blocked: bloqueado
brl: reais
broker: corretora
cap: teto, limite
capacity: capacidade, capacidade econômica
cash_brl: caixa em reais
cash_usd: caixa em dólares
check: verificação, controle
clearing_member: membro de compensação, membro
client: cliente, comitente, investidor
collateral: garantia, garantias
collateral_balance: saldo de garantias, saldo de garantia, saldo garantias
conglomerate: conglomerado
contract: contrato, instrumento, ativo, ticker
covered: coberto, coberta
criterion: critério
daily_limit: limite diário
date: data, data do pregão
day: dia
days: dias
entity: entidade
expiry: vencimento, data de vencimento
factor: fator
family: família
fund_brl: fundo
group: grupo
guarantor: garantidor
haircut: deságio
holder: titular
instrument: instrumento, ativo, papel, ticker, código do ativo, código de negociação
issuer: emissor
kind: tipo
level: nível
limit: limite
loss: perda
market: mercado
master: conta máster
matures_on: vencimento, data de vencimento
member: membro, membro de compensação
member_collateral: garantia do membro, garantias do membro
metric: métrica
mode: modalidade
model: modelo
month: mês
move: variação, choque
multiplier: multiplicador
name: nome
open_interest: contratos em aberto
opening: abertura, posição inicial
option_type: tipo de opção
order: ordem, oferta
own_collateral: garantia própria, garantias próprias
parameter: parâmetro
participant: participante
price: preço, cotação, preço de fechamento
provider: provedor
purpose: finalidade
quantity: quantidade, qtd, qtde, quant, qty
rate: taxa
request: solicitação, pedido
required: requerido, exigido
resting: em aberto
right: tipo de opção
role: papel, função
scenario: cenário
securities_brl: títulos
sequence: sequência
settles_on: liquidação, data de liquidação
side: lado, C/V, compra/venda, compra ou venda, buy/sell, B/S, long/short, comprado/vendido
since: desde
stressed_price: preço estressado
strike: preço de exercício, exercício
structure: estrutura
trade: negócio
trade_price: preço do negócio
traded: negociado
trading_participant: participante de negociação
unallocated_risk: risco não alocado
underlying: ativo-objeto, ativo subjacente, subjacente
unit_margin: margem unitária
usd: dólares
value: valor
volatility: volatilidade
weight: peso
worst_clients: piores clientes
""")

TABLES = _glossary("""
accounts: contas
agents: agentes
assets: ativos
balances: saldos
clients: clientes
collateral: garantias
contracts: contratos
contributions: contribuições
deposits: depósitos
factors: fatores
groups: grupos
history: histórico
holders: titulares
instruments: instrumentos
limits: limites
lines: linhas
loans: empréstimos
losses: perdas
orders: ordens
parameters: parâmetros
participants: participantes
payments: pagamentos
positions: posições
resources: recursos
scenarios: cenários
strategy: estratégia
trades: negócios
""")

_BUYS = "c, compra, comprado, comprada, comprador, b, buy, bought, long"
_SELLS = "v, venda, vendido, vendida, vendedor, s, sell, sold, short"
KEYWORDS = _glossary(f"""
buy: {_BUYS}
long: {_BUYS}
sell: {_SELLS}
short: {_SELLS}
borrow: tomador
borrower: tomador
lend: doador
lender: doador
call: compra
put: venda
cash: dinheiro, caixa
client: cliente
equity: ação, ações
forward: termo
future: futuro
government_bond: título público
loan: empréstimo, aluguel
member: membro
option: opção
participant: participante
""")

# Whatever its heading, a column of these words alone gives a direction.
SIDE_SIGNS = {
    "": 0,
    **dict.fromkeys((*KEYWORDS["buy"], "+", "doador", "lender", "credito", "credit", "credor"), 1),
    **dict.fromkeys((*KEYWORDS["sell"], "-", "tomador", "borrower"), -1),
    **dict.fromkeys(("d", "debito", "debit", "devedor"), -1),
}
