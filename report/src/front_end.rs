//! What a report must know of the program that shows it.

use std::fmt::Display;

use blklab_base::Setting;
use blklab_run::ReplaySpec;

use crate::flat::to_json;

/// How a program's users name settings and ask for work, so that a report can tell them what to do.
pub trait FrontEnd {
    /// What they call `setting`. By default, the field of a request.
    fn setting(&self, setting: Setting) -> String {
        format!("`{}`", setting.key().replace('-', "_"))
    }

    /// What they did to get the result, for the foot of a page.
    fn invocation(&self) -> Option<String> {
        None
    }

    /// Whether they asked for all that a result's text can hold, and not only its first screen.
    fn wants_details(&self) -> bool {
        false
    }

    /// What they should do to run `replay`. By default, it is shown as JSON.
    fn replay(&self, replay: &ReplaySpec) -> String {
        to_json(replay)
    }
}

/// The front end of a program that builds requests itself.
#[derive(Clone, Copy, Debug, Default)]
pub struct Plain;

impl FrontEnd for Plain {}

impl dyn FrontEnd + '_ {
    /// `message`, with each setting in it under this front end's name.
    pub(crate) fn spell(&self, message: impl Display) -> String {
        Setting::spell(&message.to_string(), |setting| self.setting(setting))
    }

    pub(crate) fn spell_all(
        &self,
        messages: impl IntoIterator<Item = impl Display>,
    ) -> Vec<String> {
        messages
            .into_iter()
            .map(|message| self.spell(message))
            .collect()
    }
}
