"""The commands that give people and programs access: `user`, `role` and `token`."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from trialwatch.cli.parameters import Json, open_installation
from trialwatch.cli.terminal import complain, emit, tabulate, tell

if TYPE_CHECKING:
    from trialwatch.access.accounts import Credential
    from trialwatch.access.roles import Caller

RoleName = Literal["blinded", "statistician", "committee", "feed", "randomization"]
Name = Annotated[str, typer.Argument(metavar="NAME")]
Role = Annotated[RoleName, typer.Option(help="The role.")]
InTrial = Annotated[str, typer.Option(metavar="TRIAL", help="The trial.")]
Identity = Annotated[
    str | None,
    typer.Option(metavar="EMAIL", help="Sign in through OIDC as this, with no password."),
]


def add_user(
    name: Name,
    admin: Annotated[bool, typer.Option("--admin", help="May manage users.")] = False,
    identity: Identity = None,
    json: Json = False,
) -> None:
    """Add an account. Its password is printed alone on standard output, once."""
    from trialwatch.access import accounts

    with open_installation() as installation:
        _print_credential(
            accounts.add(installation, _key_holder(), name, identity, admin=admin), json
        )


def reset_user(name: Name, identity: Identity = None, json: Json = False) -> None:
    """Give an account a new password, and enable it."""
    from trialwatch.access import accounts

    with open_installation() as installation:
        _print_credential(accounts.reset(installation, _key_holder(), name, identity), json)


def disable_user(name: Name, json: Json = False) -> None:
    """Sign an account out, and keep it out until it is reset."""
    from trialwatch.access import accounts

    with open_installation() as installation:
        accounts.disable(installation, name)
    tell({"name": name, "disabled": True}, f"The account {name} is disabled.", json)


def list_users(json: Json = False) -> None:
    """List the accounts."""
    from trialwatch.access import accounts

    with open_installation() as installation:
        tabulate(
            accounts.everyone(installation),
            ["Account", "Signs in with", "Admin", "Disabled"],
            lambda person: [
                person.name,
                person.identity or "a password",
                "yes" if person.admin else "",
                "yes" if person.disabled else "",
            ],
            json,
        )


def grant(name: Name, role: Role, trial: InTrial, json: Json = False) -> None:
    """Give an account a role in a trial."""
    from trialwatch.access import grants

    with open_installation() as installation:
        granted = grants.grant(installation, _key_holder(), trial, name, role)
    message = f"{granted.name} has the role {role} in {trial}."
    if granted.activation_code:
        message = (
            f"An admin issued this account's credential, so give {granted.name} this activation "
            f"code yourself, to enter on their account page: {granted.activation_code}"
        )
    tell(granted, message, json)


def revoke(name: Name, role: Role, trial: InTrial, json: Json = False) -> None:
    """Take a role away."""
    from trialwatch.access import grants

    with open_installation() as installation:
        grants.revoke(installation, trial, name, role)
    tell({"name": name, "role": role}, f"{name} no longer has the role {role} in {trial}.", json)


def list_roles(trial: InTrial, json: Json = False) -> None:
    """List who has which role in a trial."""
    from trialwatch.access import grants

    with open_installation() as installation:
        tabulate(
            grants.holders(installation, trial),
            ["Account", "Role", "State"],
            lambda each: [each.name, each.role, "active" if each.active else "awaits its code"],
            json,
        )


def create_token(
    name: Name,
    role: Annotated[Literal[RoleName, "admin"], typer.Option(help="The role.")],
    trial: Annotated[str | None, typer.Option(metavar="TRIAL", help="Not for an admin.")] = None,
    days: Annotated[int, typer.Option(metavar="N", help="Days until it expires.")] = 90,
    json: Json = False,
) -> None:
    """Make a token for the API. It is printed alone on standard output, once."""
    from trialwatch.access import tokens

    with open_installation() as installation:
        issued = tokens.create(installation, _key_holder(), name, role, trial, days)
    complain(f"The token {issued.name} (id {issued.id}) expires on {issued.expires_at.date()}.")
    if json:
        emit(issued)
    else:
        print(issued.token)


def revoke_token(
    token: Annotated[str, typer.Argument(metavar="ID_OR_NAME")], json: Json = False
) -> None:
    """Revoke a token by its id, or all that have a name."""
    from trialwatch.access import tokens

    with open_installation() as installation:
        revoked = tokens.revoke(installation, token)
    names = ", ".join(f"{each.name} ({each.id})" for each in revoked)
    tell(revoked, f"Revoked: {names}.", json)


def list_tokens(json: Json = False) -> None:
    """List the tokens."""
    from trialwatch.access import tokens

    with open_installation() as installation:
        tabulate(
            tokens.issued(installation),
            ["Id", "Name", "Role", "Trial", "Expires"],
            lambda token: [
                token.id,
                token.name,
                token.role,
                token.trial,
                "revoked" if token.revoked_at else token.expires_at.date(),
            ],
            json,
        )


def _key_holder() -> "Caller":
    """The caller at the command line, who can read the key and so may give any role."""
    from trialwatch.access.roles import Caller

    return Caller("command", holds_the_key=True)


def _print_credential(credential: "Credential", json: bool) -> None:
    if json:
        emit(credential)
    elif credential.password:
        print(credential.password)
    else:
        complain(f"{credential.name} signs in through OIDC, and has no password.")
