import { counted, memoize, partialMethod } from "wrapkit";

function find(status) {
  return `${this.table}:${status}`;
}

class Model {
  static table = "models";
  static find(status) {
    return find.call(this, status);
  }
  @partialMethod("find", "active") static byName;
  @partialMethod(find, "active") static byFunction;
  @counted @partialMethod("find", "active") static decorated;
  @memoize @partialMethod("find", "active") static memoized;
}
class User extends Model {
  static table = "users";
}
class Admin extends User {
  static find(status) {
    return `admin ${super.find(status)}`;
  }
}

test.each(["byName", "byFunction", "decorated", "memoized"])("%s follows the subclass", (name) => {
  expect([Model[name](), User[name]()]).toEqual(["models:active", "users:active"]);
});

test("a name finds the subclass's override", () => {
  expect(Admin.byName()).toBe("admin users:active");
});

test.each([undefined, {}, Date])("on %p it falls back to its own class", (self) => {
  expect([Model.byName.call(self), Model.decorated.call(self)]).toEqual(
    Array(2).fill("models:active"),
  );
});
