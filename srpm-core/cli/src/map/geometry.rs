//! Points, boxes and curves, in pixels.

use std::ops::{Add, Mul, Sub};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// Never zero, so that one can divide by it.
    pub fn length(self) -> f64 {
        self.x.hypot(self.y).max(1e-9)
    }

    pub fn rotated(self, angle: f64) -> Self {
        let (sin, cos) = angle.sin_cos();
        Self::new(self.x * cos - self.y * sin, self.x * sin + self.y * cos)
    }
}

impl Add for Point {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Rectangle {
    pub centre: Point,
    pub size: Point,
}

impl Rectangle {
    /// The least that holds them all.
    pub fn around(all: impl Iterator<Item = Self>) -> Self {
        let corners = all.map(|it| (it.top_left(), it.top_left() + it.size));
        let outer = corners.reduce(|(a, b), (c, d)| {
            (
                Point::new(a.x.min(c.x), a.y.min(c.y)),
                Point::new(b.x.max(d.x), b.y.max(d.y)),
            )
        });
        let (first, last) = outer.unwrap_or_default();
        Self {
            centre: (first + last) * 0.5,
            size: last - first,
        }
    }

    pub fn top_left(self) -> Point {
        self.centre - self.size * 0.5
    }

    /// The area that the two share.
    pub fn overlap(self, other: Self) -> f64 {
        let (apart, reach) = (self.centre - other.centre, (self.size + other.size) * 0.5);
        (reach.x - apart.x.abs()).max(0.0) * (reach.y - apart.y.abs()).max(0.0)
    }
}

/// A quadratic Bézier curve.
#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub start: Point,
    pub control: Point,
    pub end: Point,
}

impl Curve {
    /// Its middle lies `bulge` to one side of the straight line.
    pub fn new(start: Point, end: Point, bulge: f64) -> Self {
        let along = end - start;
        let aside = Point::new(-along.y, along.x) * (2.0 * bulge / along.length());
        Self {
            start,
            control: (start + end) * 0.5 + aside,
            end,
        }
    }

    /// `share` goes from 0 at the start to 1 at the end.
    pub fn at(self, share: f64) -> Point {
        let rest = 1.0 - share;
        self.start * (rest * rest)
            + self.control * (2.0 * rest * share)
            + self.end * (share * share)
    }
}
