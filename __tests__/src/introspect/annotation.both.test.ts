import { annotation, doc, partial, retry } from "wrapkit";

const roles = annotation("roles");

@roles(["staff"])
class Base {
  @roles(["admin"]) remove() {}
  @roles(["guest"]) list() {}
  @roles(["owner"]) field = 1;
  @roles(["system"]) static make() {}
}
class Child extends Base {
  @roles(["root"]) remove() {}
  list() {}
}
@roles(undefined)
class Sibling extends Base {}

test("subclasses inherit and override, while parents and siblings stay as they were", () => {
  const read = (Class) =>
    [undefined, "remove", "list", "field", "make", "other"].map(
      (name) => roles.get(Class, name)?.[0],
    );
  expect(read(Base)).toEqual(["staff", "admin", "guest", "owner", "system", undefined]);
  expect(read(Child)).toEqual(["staff", "root", "guest", "owner", "system", undefined]);
  expect(read(Sibling)).toEqual([undefined, "admin", "guest", "owner", "system", undefined]);
});

test("two annotations of one name do not meet", () => {
  expect(annotation("roles").get(Base, "remove")).toBeUndefined();
});

test("a docstring shows through wrappers and partials, wherever it stands", () => {
  class Users {
    @retry @doc("Inner.") a() {}
    @doc("Outer.") @retry b() {}
  }
  const { a, b } = new Users();
  expect([doc.get(a), doc.get(b), doc.get(Users, "a"), doc.get(retry(partial(a, 1)))]).toEqual([
    "Inner.",
    "Outer.",
    "Inner.",
    "Inner.",
  ]);
  expect(doc.get(doc("Narrower.")(partial(a, 1)))).toBe("Narrower.");
  expect(doc.get(a)).toBe("Inner.");
  expect(() => doc(1)).toThrow("must be a string");
});
