// The operator's pages: signing in, the state of deliveries, and the apps.
import type { Context } from "hono";
import type { Child } from "hono/jsx";
import type { JSX } from "hono/jsx/jsx-runtime";
import type { App } from "../../apps/app.js";
import type { TroubledEndpoint } from "../../operations/status.js";
import { Banner, Card, Empty, Fact, Heading, Pager, Table, Time } from "../components/blocks.js";
import { TroubleLine } from "../components/endpoint-trouble.js";
import { HiddenFields, Submit, TextField } from "../components/fields.js";
import { Layout } from "../components/layout.js";
import { formatCount, formatSpan } from "../format.js";
import type { FieldErrors } from "../forms.js";
import type { Site } from "../site.js";

const SECTIONS = { Overview: "", Apps: "/apps" };

async function operatorPage(site: Site, http: Context, title: keyof typeof SECTIONS, body: Child): Promise<Response> {
  const home = `${site.root}/operator`;
  const tabs = Object.entries(SECTIONS).map(([label, rest]) => ({
    label,
    href: home + rest,
    current: label === title,
  }));
  const signOut = (
    <form method="post" action={`${home}/sign-out`}>
      <Submit look="small">Sign out</Submit>
    </form>
  );
  return http.html(
    <Layout site={site} title={title} tenant="Operator" tabs={tabs} corner={signOut}>
      {body}
    </Layout>,
  );
}

export async function showSignIn(site: Site, http: Context, errors?: FieldErrors): Promise<Response> {
  return http.html(
    <Layout site={site} title="Operator sign-in">
      <div class="card alone">
        <form class="body stack" method="post" action={`${site.root}/operator/sign-in`}>
          <div class="stack close">
            <h1>Operator sign-in</h1>
            <p class="muted">Looking for your own endpoints? Open the link that you were given instead.</p>
          </div>
          <TextField
            type="password"
            name="key"
            label="API key"
            hint={["Make one with ", <code>posthorn key create</code>, "."]}
            errors={errors}
            required
          />
          <Submit>Sign in</Submit>
        </form>
      </div>
    </Layout>,
    errors ? 401 : 200,
  );
}

export async function showOverview(site: Site, http: Context): Promise<Response> {
  const status = await site.posthorn.status();
  return operatorPage(site, http, "Overview", [
    <Heading title="Overview" lead="The backlog and the endpoints in trouble, across all apps." />,
    status.workers === 0 && (
      <Banner tone="warn" title="No worker is running">
        Messages are stored, but none is delivered until one starts. Run <code>posthorn worker</code>.
      </Banner>
    ),
    <Card>
      <dl class="body figures even">
        <Fact name="Pending deliveries">{formatCount(status.pending)}</Fact>
        <Fact name="Due now">{formatCount(status.due)}</Fact>
        <Fact name="Longest wait">{status.oldestDueMs === null ? "–" : formatSpan(status.oldestDueMs)}</Fact>
        <Fact name="Workers">{formatCount(status.workers)}</Fact>
        <Fact name="Failing endpoints">{formatCount(status.failingCount)}</Fact>
        <Fact name="Disabled endpoints">{formatCount(status.disabledCount)}</Fact>
      </dl>
    </Card>,
    <Troubled site={site} trouble="failing" endpoints={status.failing} count={status.failingCount} />,
    <Troubled site={site} trouble="disabled" endpoints={status.disabled} count={status.disabledCount} />,
  ]);
}

function Troubled(props: {
  site: Site;
  trouble: "failing" | "disabled";
  endpoints: TroubledEndpoint[];
  count: number;
}): JSX.Element {
  const { site, trouble, endpoints, count } = props;
  const failing = trouble === "failing";
  const part = `The ${endpoints.length} ${failing ? "that have failed longest" : "latest"}, of ${formatCount(count)}.`;
  return (
    <Card title={failing ? "Failing endpoints" : "Disabled endpoints"} lead={count > endpoints.length && part}>
      {count === 0 ? (
        <p class="body muted">No endpoint is {trouble}.</p>
      ) : (
        <Table columns={["Endpoint", "App", ...(failing ? ["Pending"] : []), "Portal"]}>
          {endpoints.map((endpoint) => (
            <tr>
              <td class="main">
                <strong class="clamp">{endpoint.url}</strong>
                <TroubleLine endpoint={endpoint} />
              </td>
              <td>
                <bdi class="short">{endpoint.appName}</bdi>
              </td>
              {failing && <td data-label="Pending">{formatCount(endpoint.pending)}</td>}
              <td>
                <OpenButton site={site} app={endpoint.appId} endpoint={endpoint.id} name={endpoint.url} />
              </td>
            </tr>
          ))}
        </Table>
      )}
    </Card>
  );
}

function OpenButton({
  site,
  app,
  endpoint,
  name,
}: {
  site: Site;
  app: string;
  endpoint?: string;
  name: string;
}): JSX.Element {
  return (
    <form method="post" action={`${site.root}/operator/open`}>
      <HiddenFields values={{ app, endpoint }} />
      <Submit look="small">
        Open <span class="unseen">{name}</span>
      </Submit>
    </form>
  );
}

export async function showApps(site: Site, http: Context): Promise<Response> {
  const search = http.req.query("search")?.trim();
  const cursor = http.req.query("cursor");
  const page = await site.posthorn.apps.list({ search, cursor, order: "descending" });
  const path = `${site.root}/operator/apps`;
  return operatorPage(site, http, "Apps", [
    <Heading title="Apps" lead="One for each customer, newest first." />,
    <form class="inline slim" method="get" action={path} aria-label="Find an app">
      <TextField type="search" name="search" label="Find an app" placeholder="Name, uid or ID" value={search} />
      <Submit look="plain">Search</Submit>
    </form>,
    <Card>
      {page.data.length > 0 ? (
        <Table columns={["App", "ID", "Created", "Portal"]} wideOnly="ID">
          {page.data.map((app) => (
            <AppRow site={site} app={app} />
          ))}
        </Table>
      ) : (
        <Empty icon={search ? "search" : "list"} title={search ? "No app matches" : "No apps yet"}>
          {search
            ? "Try a part of its name or uid."
            : ["Make the first with ", <code>posthorn app create</code>, " or through the API."]}
        </Empty>
      )}
      <Pager path={path} query={{ search }} cursor={cursor} next={page.cursor} />
    </Card>,
  ]);
}

function AppRow({ site, app }: { site: Site; app: App }): JSX.Element {
  return (
    <tr>
      <td class="main">
        <strong>{app.name}</strong>
        {app.uid && <p>{app.uid}</p>}
      </td>
      <td class="muted wide">
        <code>{app.id}</code>
      </td>
      <td class="muted">
        <Time at={app.createdAt} />
      </td>
      <td>
        <OpenButton site={site} app={app.id} name={app.name} />
      </td>
    </tr>
  );
}
