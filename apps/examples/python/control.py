"""A control loop: the host sets a car's thrust 50 times a second, and supplies the law of drag."""

import odec

drag = odec.Function(lambda v: 0.01 * v * abs(v), derivatives=[lambda v: 0.02 * abs(v)])
text = "param thrust = 0 \n init v = 0 \n v' = thrust - drag(v)"
car = odec.compile(text, functions={"drag": drag}).integrator()

for frame in range(1, 1001):
    car["thrust"] = 2 * (30 - car["v"])
    if not car.advance_to(frame / 50):
        raise SystemExit(car.outcome.message)
print(f"v({car.t:g}) = {car['v']:.6f}")
