//! The grammar of formulas: numbers, terms, `+ - * /`, whole powers, brackets and a few functions.

use super::graph::{Formulas, Node, Value};
use super::vocabulary::Vocabulary;

const FUNCTIONS: &str = "min, max, abs, sin, cos, tanh, exp, sqrt";
const LONGEST: usize = 2000;
const DEEPEST: usize = 64;
const HIGHEST_POWER: f64 = 8.0;

impl Formulas {
    /// Adds the formula `text`. An error says what is wrong, and where.
    pub fn parse(&mut self, text: &str, vocabulary: &Vocabulary) -> Result<Value, String> {
        let mut parser = Parser::new(self, text, vocabulary)?;
        let value = parser.sum()?;
        parser.end().map(|()| value)
    }

    /// Adds the condition `a < b` or `a > b`, or a chain of them, as nodes that are positive where it holds.
    pub fn parse_condition(&mut self, text: &str, vocabulary: &Vocabulary) -> Result<Vec<usize>, String> {
        let mut parser = Parser::new(self, text, vocabulary)?;
        let (mut left, mut margins) = (parser.sum()?, Vec::new());
        while let Some(sign) = parser.take_any(&['<', '>']) {
            // Equality has no chance of happening, so `<=` is `<`.
            parser.take_any(&['=']);
            let right = parser.sum()?;
            let [larger, smaller] = if sign == '<' { [right, left] } else { [left, right] };
            margins.push(parser.formulas.subtract(larger.node, smaller.node));
            left = right;
        }
        if margins.is_empty() {
            return Err(parser.expected("`<` or `>`"));
        }
        parser.end().map(|()| margins)
    }
}

struct Parser<'a> {
    formulas: &'a mut Formulas,
    vocabulary: &'a Vocabulary<'a>,
    rest: &'a str,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn new(formulas: &'a mut Formulas, rest: &'a str, vocabulary: &'a Vocabulary) -> Result<Self, String> {
        if rest.len() > LONGEST {
            return Err(format!("a formula has at most {LONGEST} characters"));
        }
        Ok(Self { formulas, vocabulary, rest, depth: 0 })
    }

    fn expected(&self, wanted: &str) -> String {
        match self.rest.trim() {
            "" => format!("it needs {wanted} at its end"),
            rest => format!("it needs {wanted} before `{rest}`"),
        }
    }

    fn end(&self) -> Result<(), String> {
        if self.rest.trim().is_empty() { Ok(()) } else { Err(self.expected("an operator such as `+` or `*`")) }
    }

    fn take_any(&mut self, signs: &[char]) -> Option<char> {
        let rest = self.rest.trim_start();
        self.rest = rest.strip_prefix(signs)?;
        rest.chars().next()
    }

    fn require(&mut self, sign: char) -> Result<(), String> {
        self.take_any(&[sign]).map(drop).ok_or_else(|| self.expected(&format!("`{sign}`")))
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) = self.rest.split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    fn constant(&mut self, number: f64) -> Result<Value, String> {
        if !(-1e30..1e30).contains(&number) {
            return Err("it divides by zero, or holds a number beyond 1e30".into());
        }
        Ok(Value::constant(self.formulas, number))
    }

    /// The value of `node`, whose operands are `a` and `b`. It is `fold` of them if both are constants.
    fn combine(
        &mut self,
        [a, b]: [Value; 2],
        node: Node,
        unit: f64,
        fold: fn(f64, f64) -> f64,
    ) -> Result<Value, String> {
        match a.constant.zip(b.constant) {
            Some((a, b)) => self.constant(fold(a, b)),
            None => Ok(Value::varying(self.formulas.push(node), unit)),
        }
    }

    fn negated(&mut self, a: Value) -> Result<Value, String> {
        self.combine([a, a], Node::Scale(a.node, -1.0), a.unit, |a, _| -a)
    }

    fn multiplied(&mut self, a: Value, b: Value) -> Result<Value, String> {
        // What a constant switches off is then not computed.
        if [a, b].iter().any(|factor| factor.constant == Some(0.0)) {
            return self.constant(0.0);
        }
        self.combine([a, b], Node::Multiply(a.node, b.node), a.size() * b.size(), |a, b| a * b)
    }

    fn sum(&mut self) -> Result<Value, String> {
        let mut a = self.product()?;
        while let Some(sign) = self.take_any(&['+', '-']) {
            let b = self.product()?;
            let b = if sign == '-' { self.negated(b)? } else { b };
            a = self.combine([a, b], Node::Add(a.node, b.node), a.unit.hypot(b.unit), |a, b| a + b)?;
        }
        Ok(a)
    }

    fn product(&mut self) -> Result<Value, String> {
        let mut a = self.factor()?;
        while let Some(sign) = self.take_any(&['*', '/']) {
            let b = self.factor()?;
            a = match sign {
                '*' => self.multiplied(a, b)?,
                _ if b.size() == 0.0 => return Err("it divides by zero".into()),
                _ => self.combine([a, b], Node::Divide(a.node, b.node), a.size() / b.size(), |a, b| a / b)?,
            };
        }
        Ok(a)
    }

    fn factor(&mut self) -> Result<Value, String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("it nests more than {DEEPEST} deep"));
        }
        let value = match self.take_any(&['-']) {
            Some(_) => self.factor().and_then(|value| self.negated(value)),
            None => self.power(),
        };
        self.depth -= 1;
        value
    }

    fn power(&mut self) -> Result<Value, String> {
        let base = self.atom()?;
        if self.take_any(&['^']).is_none() {
            return Ok(base);
        }
        let whole = |power: &f64| (1.0..=HIGHEST_POWER).contains(power) && power.fract() == 0.0;
        let power = self.factor()?.constant.filter(whole);
        let power = power.ok_or_else(|| format!("a power must be a whole number from 1 to {HIGHEST_POWER}"))?;
        (1..power as usize).try_fold(base, |product, _| self.multiplied(product, base))
    }

    fn atom(&mut self) -> Result<Value, String> {
        if self.take_any(&['(']).is_some() {
            let inside = self.sum()?;
            return self.require(')').map(|()| inside);
        }
        self.rest = self.rest.trim_start();
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            return self.number();
        }
        match self.take_while(|c| c.is_alphanumeric() || c == '_') {
            "" => Err(self.expected("a number or a term")),
            "pi" => self.constant(std::f64::consts::PI),
            name if self.take_any(&['(']).is_some() => {
                let value = self.call(name)?;
                self.require(')').map(|()| value)
            }
            name => self.vocabulary.term(self.formulas, name),
        }
    }

    fn number(&mut self) -> Result<Value, String> {
        let start = self.rest;
        if self.take_while(|c| c.is_ascii_alphanumeric() || c == '.').ends_with(['e', 'E']) {
            self.take_any(&['-', '+']);
            self.take_while(|c| c.is_ascii_digit());
        }
        let text = &start[..start.len() - self.rest.len()];
        self.constant(text.parse().map_err(|_| format!("`{text}` is not a number; write a product with `*`"))?)
    }

    fn call(&mut self, name: &str) -> Result<Value, String> {
        if Vocabulary::NAMED.split(", ").any(|known| known == name) {
            let part = self.take_while(|c| c != ')').trim();
            return self.vocabulary.named(self.formulas, name, part);
        }
        if !FUNCTIONS.split(", ").any(|known| known == name) {
            return Err(format!("there is no function `{name}` ({FUNCTIONS}, {})", Vocabulary::NAMED));
        }
        let a = self.sum()?;
        let b = if matches!(name, "min" | "max") { self.require(',').and_then(|()| self.sum())? } else { a };
        let (both, unit) = ([a, b], a.unit.max(b.unit));
        match name {
            "min" => self.combine(both, Node::Min(a.node, b.node), unit, f64::min),
            "max" => self.combine(both, Node::Max(a.node, b.node), unit, f64::max),
            "abs" => self.combine(both, Node::Abs(a.node), unit, |a, _| a.abs()),
            "sin" => self.combine(both, Node::Sin(a.node), unit.min(1.0), |a, _| a.sin()),
            "cos" => self.combine(both, Node::Cos(a.node), unit.min(1.0), |a, _| a.cos()),
            "exp" => self.combine(both, Node::Exp(a.node), unit.min(1.0), |a, _| a.exp()),
            "sqrt" if a.constant.is_some_and(|a| a < 0.0) => Err("it takes the root of a negative number".into()),
            "sqrt" => self.combine(both, Node::Sqrt(a.node), unit.sqrt(), |a, _| a.sqrt()),
            _ => self.combine(both, Node::Tanh(a.node), unit.min(1.0), |a, _| a.tanh()),
        }
    }
}
