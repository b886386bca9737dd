//! Dropping the branches of a shader that its constants rule out.
//!
//! Drivers inline every call before they fold constants. Left in, the taps of the filters that a
//! variant does not use would take most of its time to compile.

use super::naga;
use super::naga::{Arena, Block, Constant, Expression, Handle, Literal, Module, Statement};

pub(crate) fn parse_pruned(source: &str) -> Result<Module, String> {
    let mut module = naga::front::wgsl::parse_str(source).map_err(|error| error.emit_to_string(source))?;
    let functions = module.functions.iter_mut().map(|(_, function)| function);
    for function in functions.chain(module.entry_points.iter_mut().map(|entry| &mut entry.function)) {
        let known =
            Known { local: &function.expressions, constants: &module.constants, global: &module.global_expressions };
        function.body = known.prune(std::mem::take(&mut function.body));
        // A name would keep its expression alive.
        function.named_expressions.clear();
    }
    naga::compact::compact(&mut module, naga::compact::KeepUnused::No);
    Ok(module)
}

struct Known<'a> {
    local: &'a Arena<Expression>,
    constants: &'a Arena<Constant>,
    global: &'a Arena<Expression>,
}

impl Known<'_> {
    fn value(&self, condition: Handle<Expression>) -> Option<bool> {
        let expression = match &self.local[condition] {
            Expression::Constant(constant) => &self.global[self.constants[*constant].init],
            other => other,
        };
        if let Expression::Literal(Literal::Bool(value)) = expression { Some(*value) } else { None }
    }

    fn prune(&self, block: Block) -> Block {
        let mut kept = Block::new();
        for (statement, span) in block.span_into_iter() {
            match statement {
                Statement::If { condition, accept, reject } => match self.value(condition) {
                    Some(value) => kept.extend_block(self.prune(if value { accept } else { reject })),
                    None => kept.push(
                        Statement::If { condition, accept: self.prune(accept), reject: self.prune(reject) },
                        span,
                    ),
                },
                Statement::Block(inner) => kept.extend_block(self.prune(inner)),
                Statement::Loop { body, continuing, break_if } => {
                    kept.push(Statement::Loop { body: self.prune(body), continuing, break_if }, span)
                }
                other => kept.push(other, span),
            }
            if kept.last().is_some_and(Statement::is_terminator) {
                break;
            }
        }
        kept
    }
}
