//! Reads a crate's modules: the names that each defines, imports and uses.

use std::collections::{BTreeMap, BTreeSet};

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Attribute, Item, Meta, UseTree};

/// The segments of a path. A module's own path starts below the crate's root.
pub type Path = Vec<String>;

pub type Modules = BTreeMap<Path, Module>;

#[derive(Default)]
pub struct Module {
    pub defined: BTreeSet<String>,
    pub imported: BTreeMap<String, Path>,
    pub globs: Vec<Path>,
    /// Every path that the module writes, in a `use`, in code or in a macro's arguments.
    pub used: BTreeSet<Path>,
}

/// `source_of` gives the text of a module's file. Test modules are left out.
pub fn read(source_of: &dyn Fn(&[String]) -> String) -> Modules {
    let mut modules = Modules::new();
    read_module(Path::new(), None, source_of, &mut modules);
    modules
}

fn read_module(
    path: Path,
    inline_items: Option<Vec<Item>>,
    source_of: &dyn Fn(&[String]) -> String,
    modules: &mut Modules,
) {
    let items = inline_items.unwrap_or_else(|| match syn::parse_file(&source_of(&path)) {
        Ok(file) => file.items,
        Err(error) => panic!("cannot parse module {path:?}: {error}"),
    });
    let mut module = Module::default();
    for item in items {
        match item {
            Item::Mod(child) if is_for_tests(&child.attrs) => {}
            Item::Mod(child) => {
                let items = child.content.map(|(_, items)| items);
                read_module(joined(&path, child.ident), items, source_of, modules);
            }
            item => {
                module.defined.extend(defined_names(&item));
                module.visit_item(&item);
            }
        }
    }
    modules.insert(path, module);
}

pub fn joined(path: &[String], last: impl ToString) -> Path {
    [path, &[last.to_string()]].concat()
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| {
        matches!(&attribute.meta, Meta::List(list)
            if list.path.is_ident("cfg") && list.tokens.to_string() == "test")
    })
}

fn defined_names(item: &Item) -> Vec<String> {
    let name = match item {
        Item::Const(it) => &it.ident,
        Item::Enum(it) => &it.ident,
        Item::Fn(it) => &it.sig.ident,
        Item::Static(it) => &it.ident,
        Item::Struct(it) => &it.ident,
        Item::Trait(it) => &it.ident,
        Item::Type(it) => &it.ident,
        Item::Macro(it) => return names_before_braces(it.mac.tokens.clone()),
        _ => return Vec::new(),
    };
    vec![name.to_string()]
}

/// Macros are not expanded, so `Name { ... }` in their arguments is taken as a definition.
fn names_before_braces(tokens: TokenStream) -> Vec<String> {
    let tokens = Vec::from_iter(tokens);
    let names = tokens.windows(2).filter_map(|pair| match pair {
        [TokenTree::Ident(name), TokenTree::Group(body)] => {
            (body.delimiter() == Delimiter::Brace).then(|| name.to_string())
        }
        _ => None,
    });
    names.collect()
}

impl Module {
    fn add_use(&mut self, prefix: &[String], tree: &UseTree) {
        let (name, alias) = match tree {
            UseTree::Path(it) => return self.add_use(&joined(prefix, &it.ident), &it.tree),
            UseTree::Group(it) => return it.items.iter().for_each(|it| self.add_use(prefix, it)),
            UseTree::Glob(_) => {
                self.used.insert(prefix.to_vec());
                return self.globs.push(prefix.to_vec());
            }
            UseTree::Name(it) => (&it.ident, None),
            UseTree::Rename(it) => (&it.ident, Some(it.rename.to_string())),
        };
        let path = match name == "self" {
            true => prefix.to_vec(),
            false => joined(prefix, name),
        };
        let local_name = alias.or(path.last().cloned());
        self.imported.extend(local_name.zip(Some(path.clone())));
        self.used.insert(path);
    }

    /// A single name is a local one, or else the `use` that brought it in has been counted.
    fn add_path(&mut self, path: Path) {
        self.used.extend((path.len() > 1).then_some(path));
    }

    fn add_paths_in(&mut self, tokens: TokenStream) {
        let (mut path, mut colons) = (Path::new(), 0);
        for token in tokens {
            if matches!(&token, TokenTree::Punct(it) if it.as_char() == ':') {
                colons += 1;
                continue;
            }
            if std::mem::take(&mut colons) != 2 {
                self.add_path(std::mem::take(&mut path));
            }
            match token {
                TokenTree::Ident(name) => path.push(name.to_string()),
                TokenTree::Group(group) => self.add_paths_in(group.stream()),
                _ => {}
            }
        }
        self.add_path(path);
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        if !is_for_tests(&item.attrs) {
            self.add_use(&[], &item.tree);
        }
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.add_path(
            path.segments
                .iter()
                .map(|it| it.ident.to_string())
                .collect(),
        );
        visit::visit_path(self, path);
    }

    fn visit_token_stream(&mut self, tokens: &TokenStream) {
        self.add_paths_in(tokens.clone());
    }
}
