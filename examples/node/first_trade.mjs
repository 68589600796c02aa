// Banco Alfa buys a million dollars and settles, against `spb-gateway sandbox --bank 11111111`.
// It resets the sandbox first. See docs/start/integration.md.
import amqp from "amqplib";

const { SPB_AMQP_URL, SPB_HTTP_TOKEN, SPB_SANDBOX_URL = "http://127.0.0.1:8080" } = process.env;
const BANK = "11111111", CNPJ = "11111111000191", SELLER = "22222222000191";
const HOUSE = "60934221", HOUSE_CNPJ = "60934221000169", CENTRAL_BANK = "00038166";

async function api(path, body) {
  const response = await fetch(`${SPB_SANDBOX_URL}/api/sandbox${path}`, {
    method: body ? "POST" : "GET",
    headers: { Authorization: `Bearer ${SPB_HTTP_TOKEN}` },
    body: JSON.stringify(body),
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error);
  return answer;
}

// Enough for this example's own values. A real back office uses an XML library.
const write = (tags) =>
  Object.entries(tags)
    .map(([name, value]) => `<${name}>${typeof value === "object" ? write(value) : value}</${name}>`)
    .join("");
const read = (xml, name) => xml.match(`<${name}>([^<]*)<`)?.[1];

await api("/reset", {});
const connection = await amqp.connect(SPB_AMQP_URL);
const channel = await connection.createConfirmChannel();
let counter = 0;

async function send(code, to, tags) {
  const today = (await api("")).now.slice(0, 10);
  const number = today.replaceAll("-", "") + String(++counter).padStart(7, "0");
  const [group, suffix] = code.startsWith("CAM") ? ["MES", "02"] : ["SPB", "01"];
  const xml = `<?xml version="1.0"?><DOC xmlns="http://www.bcb.gov.br/${group}/${code}.xsd">${write({
    BCMSG: { IdentdEmissor: BANK, IdentdDestinatario: to, DomSist: `${group}01`, NUOp: BANK + number },
    SISMSG: { [code]: { CodMsg: code, NumCtrlIF: number, ...tags, DtMovto: today } },
  })}</DOC>`;
  const body = Buffer.from(xml, "utf16le").swap16(); // The wire is UTF-16BE.
  channel.sendToQueue(`QL.REQ.${BANK}.${to}.${suffix}`, body, { persistent: true });
  await channel.waitForConfirms();
  console.log(`sent ${code}`);
}

// Reads a queue up to the message that is wanted, and passes over the rest.
async function receive(queue, code, isWanted = () => true) {
  for (const deadline = Date.now() + 30_000; Date.now() < deadline; ) {
    const delivery = await channel.get(queue);
    if (!delivery) {
      await new Promise((resolve) => setTimeout(resolve, 20));
      continue;
    }
    const xml = Buffer.from(delivery.content).swap16().toString("utf16le");
    channel.ack(delivery);
    if (/CodErro|ErroGEN/.test(xml)) throw new Error(xml);
    if (read(xml, "CodMsg") === code && isWanted(xml)) {
      console.log(`got ${code}`);
      return xml;
    }
  }
  throw new Error(`no ${code} came`);
}

const fromHouse = `QL.RSP.${HOUSE}.${BANK}.01`;
const day = "2026-10-22";

await send("CAM0006", CENTRAL_BANK, {
  CNPJBaseIF: CNPJ.slice(0, 8), CNPJIFCompdor: CNPJ, CNPJIFVendd: SELLER, CNPJCamr: HOUSE_CNPJ,
  CodMoedaISO: "USD", VlrME: "1000000.00", TaxCam: "5.41", VlrMN: "5410000.00",
  DtEntrMN: day, DtEntrME: day, DtLiquid: day, IndrGiro: "N", IndrLinha: "N",
});
console.log("Contracted as", read(await receive(fromHouse, "BMC0005"), "RegOpCaml"));

await api("/clock", { to: `${day}T10:45` });
const request = await receive(fromHouse, "LDL0001", (xml) => read(xml, "TpInf") === "D");
const brl = read(request, "VlrLanc");
await send("LDL0004", CENTRAL_BANK, {
  ISPBIF: BANK, NumCtrlLDLOr: read(request, "NumCtrlLDL"), ISPBLDL: HOUSE, VlrLanc: brl,
  Grupo_LDL0004_ResultLiqd: { CNPJNLiqdant: CNPJ, VlrResultLiqdNLiqdant: brl },
});
await receive(`QL.RSP.${CENTRAL_BANK}.${BANK}.01`, "LDL0004R1");

await api("/clock", { to: `${day}T14:05` });
const order = (await api("/dollars")).orders.find((each) => each.agent === BANK);
console.log(`Settled: paid R$ ${brl} and got US$ ${order.amount}`);
await connection.close();
