// Properties that convert, check and report, and one that is computed once.
import { cachedProperty, property } from "wrapkit";

class Circle {
  @property({ readonly: true }) accessor id = "c1";

  @property({
    set: (radius) => Math.round(radius),
    validate: (radius) => radius > 0,
    onChange(next, previous) {
      console.log(`radius went from ${previous} to ${next}`);
      cachedProperty.of(this, "area").reset();
    },
  })
  accessor radius = 1;

  @cachedProperty get area(): string {
    console.log("computing the area");
    return (Math.PI * this.radius ** 2).toFixed(2);
  }
}

const circle = new Circle();
console.log(circle.area, circle.area);
circle.radius = 2.2;
console.log(circle.area);

for (const change of [{ radius: -1 }, { id: "c2" }]) {
  try {
    Object.assign(circle, change);
  } catch (error) {
    console.log(`${error}`);
  }
}
