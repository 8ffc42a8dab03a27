import "reflect-metadata";
import {
  applyDecorators,
  Catch,
  Controller,
  Get,
  Inject,
  Injectable,
  Module,
  Param,
  ParseIntPipe,
  Query,
  UseGuards,
} from "@nestjs/common";
import { BaseExceptionFilter, NestFactory } from "@nestjs/core";
import { ApiOperation, DocumentBuilder, SwaggerModule } from "@nestjs/swagger";
import {
  authorize,
  bound,
  counted,
  logged,
  memoize,
  rateLimit,
  retry,
  stack,
  timed,
  timeout,
  WrapkitError,
} from "wrapkit";
import { problemOf } from "wrapkit/http";
import { memoryLogger } from "../support/helpers.js";

class KeyGuard {
  canActivate(context) {
    return context.switchToHttp().getRequest().headers["x-key"] === "yes";
  }
}

@Catch(WrapkitError)
class WrapkitFilter extends BaseExceptionFilter {
  catch(error, host) {
    const http = host.switchToHttp();
    const problem = problemOf(error, http.getRequest().user);
    if (!problem) return super.catch(error, host);
    http.getResponse().status(problem.status).set(problem.headers).json(problem.body);
  }
}

/** The same application with wrapkit's decorators, or with `use` leaving them all out. */
async function start(use) {
  const logger = memoryLogger();
  const watch = () => use(stack(timed({ log: false }), retry, counted));

  @use(logged({ logger: (self) => self.logger }))
  @Injectable()
  @use(bound)
  class Users {
    constructor(@Inject("LOGGER") readonly logger) {}
    @use(memoize) @use(timeout("5s")) async find(id: number) {
      return { id };
    }
  }

  class Base {
    @Get("inherited/:id") @UseGuards(KeyGuard) inherited(@Param("id", ParseIntPipe) id: number) {
      return { id };
    }
  }

  @watch()
  @Controller("users")
  @use(bound)
  class UsersController extends Base {
    constructor(readonly users: Users) {
      super();
    }

    @watch()
    @Get("above/:id")
    @UseGuards(KeyGuard)
    @ApiOperation({ summary: "Above" })
    above(@Param("id", ParseIntPipe) id: number, @Query("q") q: string) {
      return this.users.find(id);
    }

    @Get("between/:id")
    @watch()
    @UseGuards(KeyGuard)
    between(@Param("id", ParseIntPipe) id: number) {
      return this.users.find(id);
    }

    @UseGuards(KeyGuard)
    @Get("below/:id")
    @watch()
    async below(@Param("id", ParseIntPipe) id: number) {
      return this.users.find(id);
    }

    @applyDecorators(
      Get("applied/:id"),
      use(authorize((id) => id !== 13)),
      use(counted),
      UseGuards(KeyGuard),
    )
    applied(@Param("id", ParseIntPipe) id: number) {
      return this.users.find(id);
    }

    @Get("limited") @use(rateLimit({ limit: 1, per: "1h" })) limited() {}
  }

  @Module({
    controllers: [UsersController],
    providers: [Users, { provide: "LOGGER", useValue: logger }],
  })
  class App {}

  const app = await NestFactory.create(App, {
    logger: false,
    abortOnError: false,
    forceCloseConnections: true,
  });
  await app.useGlobalFilters(new WrapkitFilter(app.getHttpAdapter())).listen(0, "127.0.0.1");
  const url = await app.getUrl();
  const call = async (path, key = "yes") => {
    const response = await fetch(`${url}/users/${path}`, { headers: { "x-key": key } });
    return [response.status, await response.text()];
  };
  return { app, call, logger, users: app.get(Users), controller: app.get(UsersController) };
}

let wrapped, plain;
beforeAll(async () => {
  wrapped = await start((decorator) => decorator);
  plain = await start(() => () => {});
});
afterAll(() => Promise.all([wrapped.app.close(), plain.app.close()]));

test.each(["above", "between", "below", "applied", "inherited"])(
  "the route, guard and pipe are as without wrapkit: %s",
  async (route) => {
    const answers = ({ call }) =>
      Promise.all([call(`${route}/7`), call(`${route}/7`, "no"), call(`${route}/seven`)]);
    const expected = await answers(plain);
    expect(expected.map(([status]) => status)).toEqual([200, 403, 400]);
    expect(await answers(wrapped)).toEqual(expected);
    expect(counted.of(wrapped.controller, route).count).toBe(1);
  },
);

test("Swagger's document is as without wrapkit", () => {
  const [ours, theirs] = [wrapped, plain].map(({ app }) =>
    SwaggerModule.createDocument(app, new DocumentBuilder().build()),
  );
  expect(ours).toEqual(theirs);
  expect(ours.paths["/users/above/{id}"].get).toMatchObject({
    summary: "Above",
    parameters: [{ name: "id", schema: { type: "number" } }, { name: "q" }],
  });
});

test("a provider is injected, logs through its injected logger, and has its controls", async () => {
  const { find } = wrapped.users;
  await find(99);
  expect(wrapped.logger.lines.at(-2)).toBe("info: Users.find called");
  expect(memoize.of(wrapped.users, "find").has(99)).toBe(true);
});

test("a filter gives wrapkit's errors their statuses, also from inside applyDecorators", async () => {
  await wrapped.call("limited");
  expect([(await wrapped.call("limited"))[0], (await wrapped.call("applied/13"))[0]]).toEqual([
    429, 401,
  ]);
});

test("@bound on a route is refused, since Nest would not find it", () => {
  expect(() => {
    class Lost {
      @bound @Get() list() {}
    }
  }).toThrow("Nest would lose the route");
});
