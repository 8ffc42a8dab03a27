import { IsEmail, MinLength, validateSync } from "class-validator";
import { annotation, authorize, retry } from "wrapkit";
import { legacy, reflected } from "wrapkit/reflect";
import { isLegacy } from "../../support/helpers.js";

/** Run once for each version of reflect-metadata, which a process can load only one of. */
export function describeReflect() {
  test("class-validator checks fields, inherited ones too", () => {
    @reflected
    class Contact {
      @legacy(IsEmail()) email = "nobody";
    }
    @reflected
    class Signup extends Contact {
      @legacy(MinLength(3)) name = "a";
    }
    const faults = (value) =>
      validateSync(value)
        .map(({ property }) => property)
        .sort();
    expect([faults(new Signup()), faults(new Contact())]).toEqual([["email", "name"], ["email"]]);
    expect(faults(Object.assign(new Signup(), { email: "a@example.com", name: "abc" }))).toEqual(
      [],
    );
  });

  test("a legacy decorator can define metadata and replace a method", () => {
    const shout = (_target, _name, { value }) => ({ value: () => `${value()}!` });
    @reflected
    class Page {
      @legacy(Reflect.metadata("role", "admin")) static make() {}
      @legacy(shout) text() {
        return "hi";
      }
    }
    expect([Reflect.getMetadata("role", Page, "make"), new Page().text()]).toEqual([
      "admin",
      "hi!",
    ]);
  });

  test("a legacy wrapper keeps its place in a stack, and its metadata shows through", () => {
    const constant = () => ({ value: () => "shared" });
    const tagged = (_target, _name, { value }) => Reflect.defineMetadata("tag", 1, value);
    @reflected
    class Reports {
      @authorize((user) => user === "admin") @legacy(tagged) @legacy(constant) read(_user) {}
    }
    expect([
      new Reports().read("admin"),
      Reflect.getMetadata("tag", Reports.prototype.read),
    ]).toEqual(["shared", 1]);
    expect(() => new Reports().read("guest")).toThrow("forbidden");
  });

  test("annotations are readable as reflect-metadata, above or below @reflected", () => {
    const [roles, area] = [annotation("roles"), annotation("area")];
    @area("north")
    @reflected
    @roles(["staff"])
    class Users {
      @roles(["admin"]) remove() {}
    }
    @reflected
    class Admins extends Users {
      @roles(["root"]) remove() {}
    }
    expect(
      [Users, Admins].map(({ prototype }) => Reflect.getMetadata("roles", prototype, "remove")),
    ).toEqual([["admin"], ["root"]]);
    expect([Reflect.getMetadata("roles", Admins), Reflect.getMetadata("area", Users)]).toEqual([
      ["staff"],
      "north",
    ]);
  });

  test("a wrapper keeps the function's metadata", () => {
    const fn = () => {};
    Reflect.defineMetadata("path", "/", fn);
    expect(Reflect.getOwnMetadata("path", retry(fn))).toBe("/");
  });

  test("a forgotten @reflected never leaves a field unchecked in silence", () => {
    class Contact {
      @legacy(IsEmail()) email = "nobody";
    }
    if (isLegacy) expect(validateSync(new Contact())).toHaveLength(1);
    else expect(() => new Contact()).toThrow("its class needs @reflected");
  });
}
